within Spacecraft.Bodies;
model FreeFlexible "Hub and bending appendage with six degrees of freedom, in deep space"
  // So far from Earth, the orbit frame stands still.
  extends Flexible(moments_of_inertia = {2787, 2836, 2266}, altitude = 1e12, turn_with_orbit = false);
  extends Interfaces.PartialTranslation;
equation
  orientation = inertial_attitude;
end FreeFlexible;
