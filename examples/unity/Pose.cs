using System;
using System.Collections.Generic;
using System.IO;
using System.Linq;

namespace Myotick
{
    /// <summary>The joints at one tick. Trust the values only if Valid.</summary>
    public sealed class Pose
    {
        public readonly long Seq;
        public readonly double TimeS;
        public readonly string[] Names, Units, Faults;
        public readonly double[] Values;
        public readonly bool Valid;

        public Pose(byte[] payload)
        {
            var map = (Dictionary<string, object>)MessagePackReader.Read(payload);
            if (Convert.ToInt64(map["v"]) != 1)
                throw new InvalidDataException("The daemon's messages are not of version 1.");
            Seq = Convert.ToInt64(map["seq"]);
            TimeS = Convert.ToDouble(map["time_s"]);
            Names = ((object[])map["names"]).Cast<string>().ToArray();
            Units = ((object[])map["units"]).Cast<string>().ToArray();
            Faults = ((object[])map["faults"]).Cast<string>().ToArray();
            Values = ((object[])map["values"]).Select(value => Convert.ToDouble(value)).ToArray();
            Valid = (bool)map["valid"];
        }

        public bool TryGet(string joint, out float value)
        {
            int index = Array.IndexOf(Names, joint);
            value = index < 0 ? 0f : (float)Values[index];
            return index >= 0;
        }
    }
}
