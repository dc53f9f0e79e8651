"""The GTFS and GTFS-Flex feeds."""
