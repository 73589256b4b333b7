import { z } from 'zod'

/** The web origins that may call the API. */
export const originsSetting = z.array(z.string()).default([])
