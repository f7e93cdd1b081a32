"""What is kept on disk: journals, run files, manifests and arrays, with locks and atomic writes."""
