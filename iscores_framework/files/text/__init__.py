"""Tables whose cells are text: bytes -> lines -> records -> header and cells -> typed columns."""
