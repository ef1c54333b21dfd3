within Turbopump.Interfaces;
partial model PartialPump "A turbine and a pump on one shaft (eq. 6.3), rated as the oxygen pump"
  parameter SI.AngularVelocity rated_speed = 1424 "R at the rated point";
  parameter SI.Torque rated_torque = 2100 "T at the rated point";
  parameter SI.VolumeFlowRate rated_flow = 0.205 "Q at the rated point";
  parameter SI.Inertia inertia = 0.25 "1/b";
  parameter Real flow_share = -0.2 "Share of the rated load that goes with flow squared";
  parameter Real mixed_share = 0.7 "Share that goes with flow times speed";
  final parameter Real speed_share = 1 - flow_share - mixed_share "Share with speed squared";

  input SI.Torque turbine_torque(start = rated_torque) "T";
  input SI.VolumeFlowRate volume_flow(start = rated_flow) "Q";
  input Real efficiency_loss(start = 0) "delta: the part of the load that is lost";

  output SI.AngularVelocity speed(start = rated_speed, fixed = true) "R";
  output SI.Torque load "What a healthy pump would take at this speed and flow";
protected
  Real relative_speed = speed/rated_speed;
  Real relative_flow = volume_flow/rated_flow;
equation
  inertia*der(speed) = turbine_torque - (1 - efficiency_loss)*load;
end PartialPump;
