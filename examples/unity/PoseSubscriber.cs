using System;
using System.Diagnostics;
using System.IO;
using System.Linq;
using System.Net;
using System.Net.Sockets;
using System.Text;
using System.Threading;

namespace Myotick
{
    /// <summary>
    /// Keeps the newest pose of a daemon on this machine, and reconnects by itself. It speaks ZeroMQ's wire protocol
    /// (ZMTP 3.0, without encryption) directly, so there is no library to install and none to hang the editor.
    /// </summary>
    public sealed class PoseSubscriber : IDisposable
    {
        const int StaleMs = 250, SilentMs = 1000, RetryMs = 100;
        const int MoreFlag = 1, LongFlag = 2, CommandFlag = 4;

        readonly int port;
        readonly Thread thread;
        readonly ManualResetEventSlim stopping = new ManualResetEventSlim();
        readonly Stopwatch age = new Stopwatch();
        readonly object gate = new object();
        TcpClient connection;
        Pose newest;

        public PoseSubscriber(int port = 5556)
        {
            this.port = port;
            thread = new Thread(Run) { IsBackground = true, Name = "myotick" };
            thread.Start();
        }

        /// <summary>The newest pose, or null if none came in the last quarter of a second. It never waits.</summary>
        public Pose Newest
        {
            get { lock (gate) return age.ElapsedMilliseconds < StaleMs ? newest : null; }
        }

        /// <summary>Why the last connection ended.</summary>
        public string LastError { get; private set; }

        public void Dispose()
        {
            lock (gate)
            {
                stopping.Set();
                connection?.Close(); // Wakes the thread from its read.
            }
            thread.Join();
        }

        void Run()
        {
            do
            {
                lock (gate)
                {
                    if (stopping.IsSet) return;
                    connection = new TcpClient { ReceiveTimeout = SilentMs };
                }
                // An exception that escaped this thread would end the application.
                try { Listen(); }
                catch (Exception error) { LastError = error.Message; }
                finally { connection.Close(); }
            } while (!stopping.Wait(RetryMs));
        }

        // The thread reads as fast as poses come and keeps only the last, so a slow frame builds no queue.
        void Listen()
        {
            connection.Connect(IPAddress.Loopback, port);
            Stream stream = connection.GetStream();
            Subscribe(stream);
            for (bool topicRead = false; ;)
            {
                int flags = (int)stream.ReadBigEndian(1);
                byte[] frame = stream.ReadBytes(stream.ReadBigEndian((flags & LongFlag) != 0 ? 8 : 1));
                if ((flags & CommandFlag) != 0) continue;
                if (topicRead)
                {
                    var pose = new Pose(frame);
                    lock (gate)
                    {
                        newest = pose;
                        age.Restart();
                    }
                }
                topicRead = (flags & MoreFlag) != 0 && Encoding.UTF8.GetString(frame) == "pose";
            }
        }

        static void Subscribe(Stream stream)
        {
            var greeting = new byte[64];
            greeting[0] = 0xff;
            greeting[9] = 0x7f;
            greeting[10] = 3;
            Encoding.ASCII.GetBytes("NULL").CopyTo(greeting, 12);
            stream.Write(greeting, 0, greeting.Length);
            if (Encoding.ASCII.GetString(stream.ReadBytes(64), 12, 4) != "NULL")
                throw new InvalidDataException("The daemon asks for CURVE keys, which this subscriber does not have.");
            Send(stream, CommandFlag, "\u0005READY\u000bSocket-Type\0\0\0\u0003SUB");
            Send(stream, 0, "\u0001pose");
        }

        static void Send(Stream stream, byte flags, string body)
        {
            byte[] frame = new[] { flags, (byte)body.Length }.Concat(Encoding.ASCII.GetBytes(body)).ToArray();
            stream.Write(frame, 0, frame.Length);
        }
    }
}
