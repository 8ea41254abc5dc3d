"""An external program as the objective. docs/programs.md gives the protocol."""
