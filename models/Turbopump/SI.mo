within Turbopump;
package SI "The quantities of this library"
  type AngularVelocity = Real(unit = "rad/s");
  type Inertia = Real(unit = "kg.m2");
  type Torque = Real(unit = "N.m");
  type VolumeFlowRate = Real(unit = "m3/s");
end SI;
