"""A stepper that leaps over many events where counts are large. See docs/methods/leaping.md."""
