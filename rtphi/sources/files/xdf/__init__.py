"""XDF, as LabRecorder and rtphi write it.

pyxdf loads a whole file into memory, and raises or returns a wrong last sample if it is cut short.
"""
