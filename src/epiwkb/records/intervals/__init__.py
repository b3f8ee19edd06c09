"""The third step: put the counts into intervals of time."""
