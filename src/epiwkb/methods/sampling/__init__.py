"""What `simulation` and `splitting` share: what their runs record, and the estimators."""
