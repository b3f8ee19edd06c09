"""What methods share: master-equation matrices, interpolation and compiled kernels."""
