"""`promises.json`: its schema, its earlier formats, and its conversion to and from a `Ledger`."""
