"""What goes beyond the rolling measures: two live views, a recording's report, and studies."""
