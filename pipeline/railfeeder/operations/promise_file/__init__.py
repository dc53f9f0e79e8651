"""`promises.json`: its schema, its earlier formats, and the way to and from a `Ledger`."""
