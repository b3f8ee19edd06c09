"""What a model means as an epidemic: who is infected, when the infection is gone for good, and what a new case is."""
