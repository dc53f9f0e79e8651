"""Who each station draws on: by road, on foot, and against other stations and buses that run already."""
