/**
 * Makes esbuild's CommonJS helpers treat an import cycle as tsc's output does. Each is replaced by text of the same
 * length, which keeps the source map true. A helper in a form that is not known is left alone.
 */

const EXPORT =
  /(?<=var __export\d*=)\(\w+,\w+\)=>\{for\(var \w+ in \w+\)(__defProp\d*)\(\w+,\w+,\{get:\w+\[\w+\],enumerable:true\}\)\}/

const TO_ESM =
  /(?<=var __toESM\d*=)\(\w+,\w+,\w+\)=>\(\w+=\w+!=null\?(\w+)\((\w+)\(\w+\)\):\{\},(\w+)\(\w+\|\|!\w+\|\|!\w+\.__esModule\?(\w+)\([^;]*?\):\w+,\w+\)\)/

export function withCycleTolerance(code: string): string {
  return (
    code
      // An export that is not initialized yet is undefined, and no ReferenceError.
      .replace(EXPORT, (helper, define) =>
        `(t,a)=>{for(let n in a)${define}(t,n,{get(){try{return a[n]()}catch{}},enumerable:!0})}`.padEnd(helper.length),
      )
      // A compiled module is its own namespace. A copy would lack what an `export *` adds later.
      .replace(TO_ESM, (helper, create, prototypeOf, copy, define) => {
        const target = `${define}(m!=null?${create}(${prototypeOf}(m)):{},"default",{value:m,enumerable:!0})`
        return `(m,n)=>!n&&m&&m.__esModule?m:${copy}(${target},m)`.padEnd(helper.length)
      })
  )
}
