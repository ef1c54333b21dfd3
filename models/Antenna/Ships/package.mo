within Antenna;
package Ships "Roll, pitch and yaw of the antenna's base"
end Ships;
