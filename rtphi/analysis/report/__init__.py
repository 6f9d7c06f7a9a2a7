"""The reports: one self-contained HTML page for a recording, and one for a study."""

from rtphi.analysis.report.recording_page import write_report

__all__ = ["write_report"]
