// The way into WebXR, and a sign that tells the wearer what the page's banner and prompts say.
import { THREE } from "nicegui-scene";
import { element } from "./dom.js";

export class Headset {
  /** From the eyes, which are the origin of the `local` reference space. */
  shoulderM = new THREE.Vector3(0.17, -0.2, -0.02);

  constructor(renderer, scene, onChange) {
    this.xr = renderer.xr;
    this.xr.enabled = true;
    this.xr.setReferenceSpaceType("local");
    this.canvas = Object.assign(element("canvas"), { width: 1024, height: 160 });
    this.texture = Object.assign(new THREE.CanvasTexture(this.canvas), { colorSpace: THREE.SRGBColorSpace });
    this.sign = new THREE.Mesh(new THREE.PlaneGeometry(0.96, 0.15), new THREE.MeshBasicMaterial({ map: this.texture }));
    this.sign.position.set(0, -0.15, -1.1);
    const floor = new THREE.PolarGridHelper(4, 16, 8, 64, "#3b4a5e", "#2a3646");
    floor.position.y = -1.2;
    const room = new THREE.Group().add(this.sign, floor);
    room.visible = false;
    scene.add(room);

    this.button = element("button", "enter", "Enter VR");
    this.button.onclick = () => this.toggle().catch((error) => Quasar.Notify.create({ message: error.message }));
    for (const event of ["sessionstart", "sessionend"]) {
      this.xr.addEventListener(event, () => {
        room.visible = this.worn;
        scene.background = this.worn ? new THREE.Color("#141c27") : null;
        this.button.textContent = this.worn ? "Leave VR" : "Enter VR";
        onChange();
      });
    }
  }

  get worn() {
    return this.xr.isPresenting;
  }

  async toggle() {
    if (this.worn) return this.xr.getSession().end();
    if (!(await navigator.xr?.isSessionSupported("immersive-vr"))) {
      throw new Error("This browser has no headset. Open the console in the headset's own browser.");
    }
    await this.xr.setSession(await navigator.xr.requestSession("immersive-vr"));
  }

  tell(text, alarming) {
    if (text === this.told) return;
    this.told = text;
    this.sign.visible = Boolean(text);
    const pen = this.canvas.getContext("2d");
    pen.fillStyle = alarming ? "#c62828" : "#1d4a80";
    pen.fillRect(0, 0, 1024, 160);
    Object.assign(pen, { fillStyle: "#fff", font: "500 64px Roboto", textAlign: "center", textBaseline: "middle" });
    pen.fillText(text, 512, 84, 960);
    this.texture.needsUpdate = true;
  }
}
