// usage: node dawn.mjs PATH_OF_THE_WEBGPU_MODULE WORKLOAD
import {runWorkload} from './workloads.mjs';

const {create, globals} = await import(process.argv[2]);
Object.assign(globalThis, globals);
globalThis.gpu = create(['backend=vulkan']);
await runWorkload(globalThis.gpu, process.argv[3]);
process.exit(0);
