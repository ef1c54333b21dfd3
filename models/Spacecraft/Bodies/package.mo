within Spacecraft;
package Bodies "The spacecraft's body, on a circular orbit"
end Bodies;
