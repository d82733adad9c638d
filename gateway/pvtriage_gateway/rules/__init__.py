"""Rule sets: windows of aligned readings in, findings out. docs/rules.md has the physics.

The default rules are the `profiles`, run by the `engine`. At every instant a profile's kernel works
out what its sensors show (`observe`), and has each of its rules (`faults`) take one step.
"""
