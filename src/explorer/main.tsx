import { render } from 'preact'
import { App } from './app.js'
import { rememberScrolling } from './scrolling.js'

rememberScrolling()
render(<App />, document.body)
