# Deliberate departures from a release. `change` is the line that make compat
# prints, and `reason` says why no user is harmed. An entry fails once it no
# longer applies.
#
# - change: '0.1.0 flags: sense simulate --sensors: was "int, default 200", is "int, default 50"'
#   reason: Why that is safe.
[]
