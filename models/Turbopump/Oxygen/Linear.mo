within Turbopump.Oxygen;
model Linear "The load is its tangent at the rated point (eq. A.3)"
  extends Interfaces.PartialPump;
equation
  load = rated_torque*(1 + (mixed_share + 2*speed_share)*(relative_speed - 1)
    + (mixed_share + 2*flow_share)*(relative_flow - 1));
end Linear;
