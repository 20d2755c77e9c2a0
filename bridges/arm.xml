<!-- A right arm of adult size and mass, hanging from its shoulder: x is forward, y left and z up.
     Gravity is compensated, as in an exoskeleton. The joints have no stops, so only the daemon keeps them in range. -->
<mujoco model="arm">
  <option timestep="0.002" integrator="implicitfast"/>
  <default>
    <joint type="hinge" armature="0.02" damping="0.1"/>
    <geom type="capsule" contype="0" conaffinity="0"/>
  </default>
  <worldbody>
    <body name="upper_arm" pos="0 0 1.4" gravcomp="1">
      <joint name="shoulder_flexion" axis="0 -1 0"/>
      <joint name="shoulder_elevation" axis="-1 0 0"/>
      <geom fromto="0 0 0 0 0 -0.30" size="0.04" mass="2.0"/>
      <body name="forearm" pos="0 0 -0.30" gravcomp="1">
        <joint name="elbow_flexion" axis="0 -1 0"/>
        <geom fromto="0 0 0 0 0 -0.35" size="0.03" mass="1.6"/>
      </body>
    </body>
  </worldbody>
  <actuator>
    <position name="shoulder_flexion" joint="shoulder_flexion" kp="2000" kv="50" forcerange="-40 40"/>
    <position name="shoulder_elevation" joint="shoulder_elevation" kp="2000" kv="50" forcerange="-40 40"/>
    <position name="elbow_flexion" joint="elbow_flexion" kp="600" kv="14" forcerange="-20 20"/>
  </actuator>
</mujoco>
