"""Where the service is: its stations and depots."""
