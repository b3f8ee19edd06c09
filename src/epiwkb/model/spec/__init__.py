"""What a model file says: its expressions, reactions, schedules and events, from YAML or SBML."""
