"""Would an ordinary bus route do as well? Its design, and its score beside the flexible service."""
