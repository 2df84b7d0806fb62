name: quartz
