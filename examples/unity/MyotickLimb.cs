using System;
using UnityEngine;
using UnityEngine.Events;

namespace Myotick
{
    /// <summary>Turns the bones of a rig to the daemon's newest pose.</summary>
    public sealed class MyotickLimb : MonoBehaviour
    {
        [Serializable]
        public sealed class Binding
        {
            [Tooltip("A joint of the model, such as index_pip.")]
            public string joint;
            public Transform bone;
            [Tooltip("The bone's own axis about which flexion is a positive turn.")]
            public Vector3 axis;
        }

        public int port = 5556;
        public Binding[] bindings = new Binding[0];
        [Tooltip("Raised when the pose becomes valid or invalid. Show the wearer which it is.")]
        public UnityEvent<bool> validityChanged = new UnityEvent<bool>();

        PoseSubscriber subscriber;
        Quaternion[] rest;
        bool? wasValid;

        void Awake() => rest = Array.ConvertAll(bindings, binding => binding.bone.localRotation);

        // Unity also calls these around a script reload and on leaving play mode, so no thread outlives the scene.
        void OnEnable() => subscriber = new PoseSubscriber(port);

        void OnDisable() => subscriber.Dispose();

        // After the animator, which would otherwise overwrite the bones.
        void LateUpdate()
        {
            Pose pose = subscriber.Newest;
            bool valid = pose != null && pose.Valid;
            if (valid != wasValid) validityChanged.Invoke(valid);
            wasValid = valid;
            if (!valid) return;

            // Two joints may share a bone, as the shoulder's do.
            for (int i = 0; i < bindings.Length; i++) bindings[i].bone.localRotation = rest[i];
            foreach (Binding binding in bindings)
            {
                float angleDeg;
                if (pose.TryGet(binding.joint, out angleDeg))
                    binding.bone.localRotation *= Quaternion.AngleAxis(angleDeg, binding.axis);
            }
        }
    }
}
