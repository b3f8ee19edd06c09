"""Any question at several values of one parameter, and where its headline number passes a target."""
