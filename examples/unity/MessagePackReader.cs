using System;
using System.Collections.Generic;
using System.IO;
using System.Text;

namespace Myotick
{
    /// <summary>Reads the MessagePack types that the daemon sends. It uses no reflection, which IL2CPP may strip.</summary>
    static class MessagePackReader
    {
        public static object Read(byte[] payload) => Value(new MemoryStream(payload));

        static object Value(Stream input)
        {
            int tag = (int)input.ReadBigEndian(1);
            if (tag < 0x80) return (long)tag;
            if (tag < 0x90) return Map(input, tag - 0x80);
            if (tag < 0xa0) return List(input, tag - 0x90);
            if (tag < 0xc0) return Text(input, tag - 0xa0);
            if (tag >= 0xe0) return (long)(tag - 0x100);
            switch (tag)
            {
                case 0xc0: return null;
                case 0xc2: return false;
                case 0xc3: return true;
                case 0xc4: case 0xc5: case 0xc6: return input.ReadBytes(input.ReadBigEndian(1 << (tag - 0xc4)));
                case 0xca: return (double)BitConverter.ToSingle(BitConverter.GetBytes((int)input.ReadBigEndian(4)), 0);
                case 0xcb: return BitConverter.Int64BitsToDouble(input.ReadBigEndian(8));
                case 0xcc: case 0xcd: case 0xce: case 0xcf: return input.ReadBigEndian(1 << (tag - 0xcc));
                case 0xd0: return (long)(sbyte)input.ReadBigEndian(1);
                case 0xd1: return (long)(short)input.ReadBigEndian(2);
                case 0xd2: return (long)(int)input.ReadBigEndian(4);
                case 0xd3: return input.ReadBigEndian(8);
                case 0xd9: case 0xda: case 0xdb: return Text(input, input.ReadBigEndian(1 << (tag - 0xd9)));
                case 0xdc: case 0xdd: return List(input, input.ReadBigEndian(2 << (tag - 0xdc)));
                case 0xde: case 0xdf: return Map(input, input.ReadBigEndian(2 << (tag - 0xde)));
                default: throw new InvalidDataException($"Unsupported MessagePack type 0x{tag:x2}.");
            }
        }

        static string Text(Stream input, long length) => Encoding.UTF8.GetString(input.ReadBytes(length));

        static object[] List(Stream input, long count)
        {
            var items = new List<object>();
            while (items.Count < count) items.Add(Value(input));
            return items.ToArray();
        }

        static Dictionary<string, object> Map(Stream input, long count)
        {
            var map = new Dictionary<string, object>();
            for (long i = 0; i < count; i++) map[(string)Value(input)] = Value(input);
            return map;
        }

        public static long ReadBigEndian(this Stream input, int size)
        {
            long value = 0;
            foreach (byte part in input.ReadBytes(size)) value = value << 8 | part;
            return value;
        }

        public static byte[] ReadBytes(this Stream input, long count)
        {
            if (count < 0 || count > 1 << 20) throw new InvalidDataException("A message is over 1 MB.");
            var bytes = new byte[count];
            for (int have = 0, read; have < count; have += read)
                if ((read = input.Read(bytes, have, bytes.Length - have)) == 0) throw new EndOfStreamException();
            return bytes;
        }
    }
}
