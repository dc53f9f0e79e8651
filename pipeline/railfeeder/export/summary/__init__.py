"""`summary.json`, and the headline sentences and warnings that go with its figures."""
