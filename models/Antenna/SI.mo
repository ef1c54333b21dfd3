within Antenna;
package SI "The quantities of this library"
  type Acceleration = Real(unit = "m/s2");
  type Angle = Real(unit = "rad");
  type AngularAcceleration = Real(unit = "rad/s2");
  type AngularFrequency = Real(unit = "rad/s");
  type AngularVelocity = Real(unit = "rad/s");
  type Length = Real(unit = "m");
  type Time = Real(unit = "s");
  type Velocity = Real(unit = "m/s");
end SI;
