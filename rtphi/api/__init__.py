"""The public functions, and the handle on a run that they give. `rtphi` offers their names."""
