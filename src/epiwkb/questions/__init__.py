"""The questions that users ask, each as one function."""
