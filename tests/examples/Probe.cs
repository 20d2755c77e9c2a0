using System;
using Myotick;

// Prints the newest pose for each line of input, and shuts the subscriber down at the end of input.
static class Probe
{
    static void Main(string[] arguments)
    {
        using (var subscriber = new PoseSubscriber(int.Parse(arguments[0])))
            while (Console.ReadLine() != null)
            {
                Pose pose = subscriber.Newest;
                float angle;
                if (pose == null || !pose.TryGet("épaule", out angle)) Console.WriteLine("none");
                else Console.WriteLine(FormattableString.Invariant($"{pose.Seq} {pose.Valid} {angle}"));
            }
        Console.WriteLine("closed");
    }
}
