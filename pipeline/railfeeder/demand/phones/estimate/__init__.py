"""Who takes the train, from sparse records: anchors, a likelihood for each way to travel, and a mixture over all."""
