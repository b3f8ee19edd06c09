# Measles reaches a school of 600. What coverage brings the chance of 20 cases under 1%, if R0 is between 12 and 18?
model: school
uncertain: {R0: 12..18}
outbreak:
  measures: final-size
  above: 19
  vary: {immune: 0.86..0.96}
  target: 0.01
