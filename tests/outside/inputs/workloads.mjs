// WebGPU work for Dawn and for Chromium. Each workload yields bytes to compare between drivers.

async function readBack(device, size, record) {
  const usage = GPUBufferUsage.COPY_DST | GPUBufferUsage.MAP_READ;
  const buffer = device.createBuffer({size, usage});
  const encoder = device.createCommandEncoder();
  record(encoder, buffer);
  device.queue.submit([encoder.finish()]);
  await buffer.mapAsync(GPUMapMode.READ);
  return new Uint8Array(buffer.getMappedRange());
}

function bindAll(device, pipeline, resources) {
  const entries = resources.map((resource, binding) => ({binding, resource}));
  return device.createBindGroup({layout: pipeline.getBindGroupLayout(0), entries});
}

// A bitonic sort in each workgroup, and a histogram of all the values.
function compute(device) {
  const module = device.createShaderModule({code: `
    struct Results { bins: array<atomic<u32>, 64>, sorted: array<u32> }
    @group(0) @binding(0) var<storage, read_write> results: Results;
    var<workgroup> keys: array<u32, 128>;
    @compute @workgroup_size(128)
    fn main(@builtin(global_invocation_id) id: vec3u, @builtin(local_invocation_index) own: u32) {
      keys[own] = reverseBits(id.x * 2654435761u) ^ (id.x << 7);
      atomicAdd(&results.bins[keys[own] % 64], 1);
      for (var run = 2u; run <= 128; run *= 2) {
        for (var gap = run / 2; gap > 0; gap /= 2) {
          workgroupBarrier();
          let pair = vec2(keys[own], keys[own ^ gap]);
          workgroupBarrier();
          let keepsLeast = ((own & run) == 0) == ((own & gap) == 0);
          keys[own] = select(max(pair.x, pair.y), min(pair.x, pair.y), keepsLeast);
        }
      }
      results.sorted[id.x] = keys[own];
    }`});
  const pipeline = device.createComputePipeline({layout: 'auto', compute: {module}});
  const size = 4 * (64 + 16 * 128);
  const usage = GPUBufferUsage.STORAGE | GPUBufferUsage.COPY_SRC;
  const buffer = device.createBuffer({size, usage});
  return readBack(device, size, (encoder, target) => {
    const pass = encoder.beginComputePass();
    pass.setPipeline(pipeline);
    pass.setBindGroup(0, bindAll(device, pipeline, [{buffer}]));
    pass.dispatchWorkgroups(16);
    pass.end();
    encoder.copyBufferToBuffer(buffer, 0, target, 0, size);
  });
}

// Textured triangles that cut through each other, with 4x MSAA.
function render(device) {
  const module = device.createShaderModule({code: `
    @group(0) @binding(0) var image: texture_2d<f32>;
    @group(0) @binding(1) var linear: sampler;
    struct Corner { @builtin(position) position: vec4f, @location(0) place: vec2f }
    @vertex fn vertex(@builtin(vertex_index) corner: u32, @builtin(instance_index) copy: u32)
        -> Corner {
      let angle = f32(corner) * 2.1 + f32(copy) * 0.4;
      let place = vec2(cos(angle), sin(angle));
      return Corner(vec4(place, 0.2 + 0.25 * f32(corner), 1 + 0.2 * f32(corner)), place);
    }
    @fragment fn fragment(corner: Corner) -> @location(0) vec4f {
      return textureSample(image, linear, corner.place * 0.5 + 0.5);
    }`});
  const format = 'rgba8unorm';
  const pipeline = device.createRenderPipeline({
    layout: 'auto', vertex: {module}, fragment: {module, targets: [{format}]},
    depthStencil: {format: 'depth24plus', depthWriteEnabled: true, depthCompare: 'less'},
    multisample: {count: 4},
  });
  const {RENDER_ATTACHMENT, TEXTURE_BINDING, COPY_SRC, COPY_DST} = GPUTextureUsage;
  const image = device.createTexture({size: [4, 4], format, usage: TEXTURE_BINDING | COPY_DST});
  const texels = Uint8Array.from({length: 64}, (_, index) => index * 83);
  device.queue.writeTexture({texture: image}, texels, {bytesPerRow: 16}, [4, 4]);
  const size = [64, 64];
  const attachment = (format) =>
    device.createTexture({size, format, sampleCount: 4, usage: RENDER_ATTACHMENT}).createView();
  const texture = device.createTexture({size, format, usage: RENDER_ATTACHMENT | COPY_SRC});
  return readBack(device, 64 * 256, (encoder, buffer) => {
    const pass = encoder.beginRenderPass({
      colorAttachments: [{view: attachment(format), resolveTarget: texture.createView(),
        loadOp: 'clear', storeOp: 'discard'}],
      depthStencilAttachment: {view: attachment('depth24plus'), depthClearValue: 1,
        depthLoadOp: 'clear', depthStoreOp: 'discard'},
    });
    const sampler = device.createSampler({magFilter: 'linear'});
    pass.setPipeline(pipeline);
    pass.setBindGroup(0, bindAll(device, pipeline, [image.createView(), sampler]));
    pass.draw(3, 5);
    pass.end();
    encoder.copyTextureToBuffer({texture}, {buffer, bytesPerRow: 256}, size);
  });
}

export function report(bytes) {
  console.log(`result ${btoa(String.fromCharCode(...bytes))}`);
}

export async function runWorkload(gpu, name) {
  const adapter = await gpu.requestAdapter();
  console.log(`adapter ${adapter.info.architecture} ${adapter.info.description}`);
  report(await {compute, render}[name](await adapter.requestDevice()));
}
