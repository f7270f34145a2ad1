"""The command line, sweeps and the HTML report."""
