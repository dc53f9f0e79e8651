"""Estimate who takes the train from sparse phone records, with a latent class model.

1. `anchors` finds each device's home and destinations. A home and a destination make a *journey*, which is made on
   some days. Each of those days has two *trips*: out and back.
2. `travel_classes` lists the ways in which a journey might be made, and `itineraries` says where a traveller of each
   class would be, minute by minute.
3. `trip_fit` scores one trip's records against an itinerary. A *fit* is a likelihood, up to a constant. `likelihood`
   multiplies the fits over a journey's days, and `evidence` gathers them for one part of the records.
4. `mixture` finds how common each class is. `riders` turns that into a number of riders with its uncertainty, and
   `sample` draws devices and trains to stand for them.
"""
