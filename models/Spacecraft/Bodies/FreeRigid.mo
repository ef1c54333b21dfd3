within Spacecraft.Bodies;
model FreeRigid "Rigid body with six degrees of freedom, in deep space"
  // So far from Earth, the orbit frame stands still.
  extends Rigid(moments_of_inertia = {2787, 2836, 2266}, altitude = 1e12, turn_with_orbit = false);
  extends Interfaces.PartialTranslation;
equation
  orientation = inertial_attitude;
end FreeRigid;
