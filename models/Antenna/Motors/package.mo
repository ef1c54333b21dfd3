within Antenna;
package Motors "The azimuth and elevation drives"
end Motors;
