"""An `outcome` as tables and remarks (`printing`), as JSON (`document`) and as files (`export`)."""
