apiVersion: v2
name: sense
description: Reads many sensors on many hosts as one snapshot, with a proven bound on its spread
type: application
version: 0.2.0
appVersion: v0.2.0
