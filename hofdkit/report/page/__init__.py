"""The parts of the HTML report: what it holds, its sentences, tables, pictures and template."""
